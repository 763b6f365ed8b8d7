"""The laptop's side: planning, files, dispatch and the web page."""
