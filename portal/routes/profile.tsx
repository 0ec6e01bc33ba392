import { Router } from "express";
import { summarise } from "../../client/people.js";
import { actByCookie } from "../http/acting.js";
import { Layout, sendPage } from "../pages/layout.js";
import { Card, Facts } from "../pages/parts.js";
import type { Site } from "../site.js";

export function profileRoutes(site: Site): Router {
  return Router().get("/", async (request, response) => {
    const entry = await actByCookie(site, request, ({ session, credential }) => session.read(credential.dn));
    const rows = entry?.names.map((name) => [name, entry.getAll(name).join(", ")] as const) ?? [];
    sendPage(
      response,
      <Layout
        frame={{ site, user: { admin: false } }}
        title={entry ? summarise(entry).name : "Profile"}
        lead={entry?.dn}
        section="/"
      >
        <Card>
          <Facts rows={rows} />
        </Card>
      </Layout>,
    );
  });
}
