"""The radio beside the beam, in the same weather and on the same ships."""
