"""What the layout, the connector and the loader all need of a database."""
