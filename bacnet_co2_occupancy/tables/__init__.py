"""The one way in for text and tables that users supply."""
