"""The kinds of state, and the one way in for anything that a user can call a state."""
