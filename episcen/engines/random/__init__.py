"""Random streams, and exact samplers that draw from them."""
