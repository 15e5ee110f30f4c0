"""What eventspec keeps in the schema `eventspec`."""
