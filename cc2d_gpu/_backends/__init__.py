"""The three back ends, which run plans on chunks of a batch, and the choice between them."""
