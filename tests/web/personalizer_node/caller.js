// Ranks, activates and rewards one event with Microsoft's client, and prints the action.
import { PersonalizerClient } from "@azure/cognitiveservices-personalizer";
import { ApiKeyCredentials } from "@azure/ms-rest-js";

const [endpoint, key, eventId, baseUri] = process.argv.slice(2);
const credentials = new ApiKeyCredentials({ inHeader: { "Ocp-Apim-Subscription-Key": key } });
const client = new PersonalizerClient(credentials, endpoint);
if (baseUri) client.baseUri = baseUri;

const actions = ["tea", "coffee"].map((id) => ({ id, features: [{ drink: id }] }));
const { rewardActionId } = await client.rank({ actions, eventId, deferActivation: true });
await client.events.activate(eventId);
await client.events.reward(eventId, { value: 1 });
console.log(rewardActionId);
