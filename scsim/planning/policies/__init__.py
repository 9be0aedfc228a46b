"""Plans that react, and the promises to customers that any policy can make."""
