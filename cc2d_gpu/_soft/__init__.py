"""`SoftDecoder`: turbo decoding of products, and Chase and GMD around the hard decoder."""
