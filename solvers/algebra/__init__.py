"""Arrays, linear expressions, the program that they form, and the back ends that solve it."""
