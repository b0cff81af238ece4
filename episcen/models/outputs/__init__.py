"""What is worked out from the days of a run: outputs, metrics and the switches of interventions."""
