// Django's "Today" and "Now" buttons read the server's zone from here, and would otherwise enter local time.
"use strict";

document.body.dataset.adminUtcOffset = "0";
