"""What a sweep varies, and the cases that this gives."""
