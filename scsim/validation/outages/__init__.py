"""The stress test: each site taken down in turn, under the plan and under the best response."""
