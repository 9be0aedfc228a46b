"""The stress test: each site taken down in turn, under the policy and with hindsight."""
