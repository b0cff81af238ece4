"""The keys that a scenario may have, as classes that check them."""
