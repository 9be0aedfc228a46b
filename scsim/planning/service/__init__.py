"""Promises to customers under any policy: their risks, their multipliers and their margin."""
