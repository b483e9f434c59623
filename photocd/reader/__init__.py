"""Reading: joins the container, the codec and the colour, and notices damage on the way."""
