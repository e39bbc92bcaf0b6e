"""The columns of a life test, a control chart or a gauge study."""
