"""The `Job` and the `Result` that users hold. They wrap the model, and show themselves in a notebook."""
