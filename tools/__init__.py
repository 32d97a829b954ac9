"""The programs behind the tasks, and what the site's extensions share with them."""
