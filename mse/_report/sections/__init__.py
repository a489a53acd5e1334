"""One module for each section of `contents.SECTIONS`, giving its template's variables."""
