# A whole worker, on stock generated stubs. From the repository's root:
#
#   mkdir stubs
#   grpc_tools_ruby_protoc -Iproto --ruby_out=stubs --grpc_out=stubs proto/igo/v1/*.proto
#   ruby -Istubs examples/ruby/worker.rb HOST:PORT
#
# It designs the lightest steel tube that carries a load at its free end. Start as many as you like.

require 'securerandom'
require 'socket'
require 'igo/v1/optimizer_services_pb'

V1 = Igo::V1
LENGTH = 2.0 # metres
LOAD = 1000.0 # newtons

# The tube's mass in kilograms, plus a charge for each millimetre that it sags beyond ten.
def cost(diameter, wall)
  bore = diameter - 2 * wall
  raise ArgumentError, 'the wall is thicker than the radius' if bore.negative?

  inertia = Math::PI / 64 * (diameter**4 - bore**4)
  sag = LOAD * LENGTH**3 / (3 * 210e9 * inertia)
  7850 * LENGTH * Math::PI / 4 * (diameter**2 - bore**2) + 1000 * [sag - 0.01, 0].max
end

# Every call below is safe to repeat, so a server's restart costs only the wait.
def patiently
  tries = 0
  begin
    yield
  rescue GRPC::Unavailable
    raise if (tries += 1) > 60

    sleep 1
    retry
  end
end

server = V1::OptimizerService::Stub.new(ARGV.fetch(0), :this_channel_is_insecure)
metadata = ENV['IGO_TOKEN'] ? { 'authorization' => "Bearer #{ENV['IGO_TOKEN']}" } : {}

spec = { name: 'tube', max_evaluations: 400, parameters: [
  { name: 'diameter', real: { min: 0.02, max: 0.2 } },
  { name: 'wall', real: { min: 0.002, max: 0.02, log: true } }
] }
session = server.create_session(V1::CreateSessionRequest.new(spec:), metadata:).session.id

loop do
  ask = V1::AskRequest.new(session:, worker: "#{Socket.gethostname}:#{Process.pid}",
                           request_id: SecureRandom.hex)
  offer = patiently { server.ask(ask, metadata:).to_a.first }
  break unless offer

  values = offer.candidate.values
  result = V1::CandidateResult.new(candidate_id: offer.candidate.id, offer: offer.offer)
  begin
    result.value = cost(values['diameter'].real, values['wall'].real)
  rescue StandardError => e
    result.failure = V1::Failure.new(message: e.message)
  end
  patiently { server.tell(V1::TellRequest.new(session:, results: [result]), metadata:) }
end

best = server.get_session(V1::GetSessionRequest.new(session:), metadata:).session.best
puts "#{best.value} kg at #{best.candidate.values.to_h}"
