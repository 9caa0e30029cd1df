"""The built site as one PDF: Chromium prints each page, and pypdf binds them."""
