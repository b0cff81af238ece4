"""Estimating from data: likelihood, ABC and growth rates. It works on arrays, and knows no scenario."""
