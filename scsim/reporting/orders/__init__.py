"""What goes with today's orders: what they assume, and the promises that their policy missed."""
