/** What a user may see on the way to or from an app. */
import type { VNode } from "preact";
import { type Frame, Layout } from "./layout.js";
import { Card } from "./parts.js";

export function NotAdmittedPage({ frame, notice, back }: { frame: Frame; notice: string; back: string }): VNode {
  return (
    <Layout frame={frame} title="This app is not open to you">
      <Card>
        <p>{notice}</p>
        <div class="inline">
          <a class="button" href={frame.site.path("/")}>
            Go to your profile
          </a>
          <a class="button quiet" href={back}>
            Back to the app
          </a>
        </div>
      </Card>
    </Layout>
  );
}

export function AppLogoutPage({
  frame,
  action,
  held,
}: {
  frame: Frame;
  action: string;
  held: [string, string][];
}): VNode {
  return (
    <Layout
      frame={frame}
      title="Log out?"
      lead="An app asks to end your login here, which other apps may be using too."
    >
      <Card>
        <form class="inline" method="post" action={action}>
          {held.map(([name, value]) => (
            <input type="hidden" name={name} value={value} />
          ))}
          <button>Log out</button>
          <a class="button quiet" href={frame.site.path("/")}>
            Stay logged in
          </a>
        </form>
      </Card>
    </Layout>
  );
}
