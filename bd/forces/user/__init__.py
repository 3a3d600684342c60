"""What turns a user's plain Python function into a formula for the kernel."""
