"""All the code that only serves files which earlier releases wrote. Any folder may call it."""
