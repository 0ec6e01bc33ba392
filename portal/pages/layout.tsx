import type { Response } from "express";
import type { ComponentChildren, VNode } from "preact";
import { render } from "preact-render-to-string";
import type { Task } from "../../protocol/shapes.js";
import type { Site } from "../site.js";
import { Banner, HasFactor, type Message } from "./parts.js";

/** What surrounds a page's own content. */
export interface Frame {
  readonly site: Site;
  /** Undefined on pages that need no login. */
  readonly user?: { readonly admin: boolean; readonly factor: boolean };
  readonly message?: Message;
  /** What the directory would not allow, and the page therefore leaves out. */
  readonly refused?: readonly Task[];
  /** The value that was typed into a field, for showing a refused form again. */
  readonly typed?: (name: string) => string | undefined;
}

const SECTIONS = [
  { path: "/", label: "Profile" },
  // A phone has no room for this link, and reaches the page from Security instead.
  { path: "/password", label: "Password", isWideOnly: true },
  { path: "/security", label: "Security" },
  { path: "/ssh-keys", label: "SSH keys", short: "Keys" },
  { path: "/app-passwords", label: "App passwords", short: "Apps" },
  { path: "/users", label: "Admin", adminsOnly: true },
];

const ADMIN_SECTIONS = [
  { path: "/users", label: "People" },
  { path: "/groups", label: "Groups" },
  { path: "/apps", label: "Apps" },
  { path: "/accounts", label: "Services and hosts" },
];

/** Shows its children, unless the directory would refuse the task. Then it shows a note, or nothing if `quiet`. */
export function Offer({
  frame,
  task,
  quiet,
  children,
}: {
  frame: Frame;
  task: Task;
  quiet?: boolean;
  children: ComponentChildren;
}): VNode {
  if (!frame.refused?.includes(task)) return <>{children}</>;
  if (quiet) return <></>;
  return (
    <small>
      The directory does not allow this yet. Whoever runs it can find out why with <code>fernbind check</code>.
    </small>
  );
}

interface LayoutProperties {
  frame: Frame;
  title: string;
  lead?: string;
  /** The path of the section to mark in the navigation. */
  section?: string;
  children?: ComponentChildren;
}

export function Layout({ frame: { site, user, message }, title, lead, section, children }: LayoutProperties): VNode {
  const isAdminPage = ADMIN_SECTIONS.some(({ path }) => path === section);
  const current = isAdminPage ? "/users" : section;
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>{`${message?.kind === "error" ? "Error: " : ""}${title} · Fernbind`}</title>
        <link rel="stylesheet" href={site.path("/assets/style.css")} />
        <link rel="icon" href={site.path("/assets/fern.svg")} />
      </head>
      <body class={user ? "inside" : "outside"}>
        <header>
          <a class="brand" href={site.path("/")}>
            <img src={site.path("/assets/fern.svg")} alt="" width="28" height="28" />
            Fernbind
          </a>
          {user && (
            <>
              <nav aria-label="Sections">
                {SECTIONS.filter(({ adminsOnly }) => user.admin || !adminsOnly).map(
                  ({ path, label, short, isWideOnly }) => (
                    <a
                      href={site.path(path)}
                      class={isWideOnly ? "wide" : undefined}
                      aria-current={path === current ? "page" : undefined}
                    >
                      <span class={short && "wide"}>{label}</span>
                      {short && <span class="short">{short}</span>}
                    </a>
                  ),
                )}
              </nav>
              <form method="post" action={site.path("/logout")}>
                <button class="quiet">Log out</button>
              </form>
            </>
          )}
        </header>
        <main>
          {isAdminPage && (
            <nav class="tabs" aria-label="Admin">
              {ADMIN_SECTIONS.map(({ path, label }) => (
                <a href={site.path(path)} aria-current={path === section ? "page" : undefined}>
                  {label}
                </a>
              ))}
            </nav>
          )}
          <h1>
            <bdi>{title}</bdi>
          </h1>
          {lead && <p class="lead">{lead}</p>}
          <Banner message={message} />
          <HasFactor.Provider value={user?.factor ?? false}>{children}</HasFactor.Provider>
        </main>
      </body>
    </html>
  );
}

export function sendPage(response: Response, page: VNode, status = 200): void {
  response
    .status(status)
    .type("html")
    .send(`<!doctype html>${render(page)}`);
}
