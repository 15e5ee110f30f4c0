"""The files that `init` writes. Each template marks what is filled in as @word@."""
