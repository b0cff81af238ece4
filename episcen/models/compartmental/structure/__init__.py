"""From a compartmental model's keys to its slots, its initial people and the routes between slots."""
