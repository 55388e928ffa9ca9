"""What the other packages may use beyond the public names. None of it is promised to users."""

from jaxava.prospects._area import traces_inside
