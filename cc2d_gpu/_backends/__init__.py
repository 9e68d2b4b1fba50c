"""The batched operations, and the three back ends that run them."""
