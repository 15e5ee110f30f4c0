"""The built-in plugins. They use only the public names of `eventspec`, as anyone's would."""
