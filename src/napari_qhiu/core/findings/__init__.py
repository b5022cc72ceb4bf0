"""What is learnt from a result: how many components, what they are, and how groups differ."""
