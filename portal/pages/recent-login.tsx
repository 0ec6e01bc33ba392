import type { VNode } from "preact";
import { type Frame, Layout } from "./layout.js";
import { Card, CurrentPassword } from "./parts.js";

export const RECENT_LOGIN_FIELD = "recentLoginPassword";

/**
 * The form has no action, so it is sent to the same address as the refused form. It repeats that form's fields, except
 * for passwords and codes.
 */
export function RecentLoginPage({ frame, dn, held }: { frame: Frame; dn: string; held: [string, string][] }): VNode {
  return (
    <Layout
      frame={frame}
      title="Confirm that it is you"
      lead="You logged in a while ago, and this change is a lasting one."
    >
      <Card>
        <form class="narrow" method="post">
          {held.map(
            ([name, value]) =>
              !/password|confirmation|^code$/i.test(name) && <input type="hidden" name={name} value={value} />,
          )}
          <CurrentPassword label="Your password" name={RECENT_LOGIN_FIELD} dn={dn} />
          <button>Confirm and continue</button>
        </form>
      </Card>
    </Layout>
  );
}
