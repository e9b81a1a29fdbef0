"""A run for slides: a `recording`, drawn as a `gif` or as one offline `page`."""
