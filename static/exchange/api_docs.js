// Swagger UI on this portal's own schema, in the reader's colour scheme.
"use strict";

{
  const holder = document.getElementById("api-docs");
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const follow = () => document.documentElement.classList.toggle("dark-mode", dark.matches);
  dark.addEventListener("change", follow);
  follow();
  SwaggerUIBundle({
    domNode: holder,
    url: holder.dataset.schema,
    deepLinking: true,
    tryItOutEnabled: true,
    defaultModelsExpandDepth: 0,
    validatorUrl: null, // It would ask another host.
  });
}
