"""What runs inside the server, under PL/Python."""
