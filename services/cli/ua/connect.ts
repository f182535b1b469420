import { AttributeIds, ServerState, VariableIds } from 'node-opcua';
import { formatCell, printJson, printLine } from '../output.ts';
import { readNamespaces } from './nodes.ts';
import { type UaOptions, withSession } from './session.ts';

const facts = [
  VariableIds.Server_ServerStatus_BuildInfo_ProductName,
  VariableIds.Server_ServerStatus_BuildInfo_SoftwareVersion,
  VariableIds.Server_ServerStatus_State,
  VariableIds.Server_ServiceLevel,
];

export async function connect(options: UaOptions): Promise<void> {
  const report = await withSession(options, async (ua) => {
    const answers = await ua.ask(ua.session.read(facts.map((nodeId) => ({ nodeId, attributeId: AttributeIds.Value }))));
    const [product, version, state, serviceLevel] = answers.map(({ value }) => value.value);
    return {
      url: options.url,
      product,
      version,
      state: ServerState[state] ?? null,
      serviceLevel,
      profile: ua.profile,
      user: options.username ?? (options.userCertificate ? `the user of ${options.userCertificate}` : 'anonymous'),
      profiles: ua.offered,
      namespaces: await readNamespaces(ua),
    };
  });
  if (options.json) return printJson(report);
  const lines = [
    ['Connected', `${report.url} as ${report.user}, with the profile ${report.profile}`],
    ['Server', [report.product, report.version].filter(Boolean).join(' ')],
    ['State', `${report.state ?? 'unknown'}, service level ${report.serviceLevel ?? 'unknown'}`],
    ['Profiles', report.profiles.join(', ')],
    ...report.namespaces.map((uri, index) => [`ns=${index}`, uri]),
  ];
  for (const [label = '', text] of lines) printLine(`${label.padEnd(11)}${formatCell(text)}`);
}
