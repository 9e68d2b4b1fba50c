"""Turbo equalisation, which joins a read-back channel's detector to a product code's decoder."""
