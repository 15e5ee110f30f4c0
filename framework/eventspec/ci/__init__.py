"""What a call of `run` gives a CI job: a baseline, JUnit XML, and GitHub annotations."""
