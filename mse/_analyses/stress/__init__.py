"""How wrong the assumptions about the future can be before a procedure breaks its limit."""
