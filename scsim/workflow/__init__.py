"""The one place that joins inputs, planning, validation and results."""
