"""The engine that simulates people one by one."""
