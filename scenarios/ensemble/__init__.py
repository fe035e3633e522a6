"""Many runs of one scenario: on one machine or a cluster, with a checkpoint."""
