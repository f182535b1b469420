import { ManagementError } from '../../../libs/data/management/error.ts';
import { type ActivityRow, isoTime, type LoginLink } from '../../../libs/data/management/results.ts';
import { linkMinutes } from '../console/sessions.ts';
import { command, type Topic, topic } from '../management/command.ts';

export const consoleTopic: Topic = topic({ title: 'Console', uses: ['apiKeys', 'sessions', 'status'] }, [
  command({
    name: 'CreateLoginLink',
    description: `A link that opens the console with the calling API key's rights, once and within ${linkMinutes} minutes. Answers \`{ path, expiresAt }\`.`,
    role: 'Viewer',
    entity: () => 'link',
    async run(_, { plane, principal }): Promise<LoginLink> {
      // A session that could make links would never expire.
      const ticket = principal.kind === 'key' && !principal.bySession && plane.apiKeys.ticketOf(principal.name);
      if (!ticket) throw new ManagementError('FAILED', 'only an API key makes a link: a user logs in by password');
      const { secret, expiresAt } = await plane.sessions.create('link', { kind: 'key', ticket });
      // A browser sends no fragment to a server, so no proxy logs it.
      return { path: `/#/login?link=${secret}`, expiresAt: isoTime(expiresAt) };
    },
  }),
  command({
    name: 'ListActivity',
    description:
      'For each live process: its client `sessions` and `subscriptions`, and for each of its `operations` the `count`, `successRate`, `meanMs` and `p95Ms`.',
    role: 'Viewer',
    run: (_, { plane }): ActivityRow[] =>
      plane.status
        .alive()
        .map(({ instance, service, activity }) => ({
          instance,
          service,
          sessions: activity?.sessions ?? null,
          subscriptions: activity?.subscriptions ?? null,
          operations: Object.entries(activity?.operations ?? {}).map(([operation, all]) => ({ operation, ...all })),
        }))
        .sort((a, b) => a.service.localeCompare(b.service) || a.instance.localeCompare(b.instance)),
  }),
]);
