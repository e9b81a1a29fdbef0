"""The browser app: `page` lays it out, `session` plays the models, and `server` serves it."""
