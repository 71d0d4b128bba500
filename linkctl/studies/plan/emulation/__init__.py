"""What a plan emulates: the brief runs that correct its closed form, and the whole hours that check it."""
