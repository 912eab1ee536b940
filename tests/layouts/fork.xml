<?xml version="1.0" encoding="UTF-8"?>
<!-- A line that forks into two sidings, in railML 3. -->
<railML version="3.2" xmlns="https://www.railml.org/schemas/3.2">
  <infrastructure id="station">
    <topology>
      <netElements>
        <netElement id="line" length="400"><relation ref="to_north"/><relation ref="to_south"/></netElement>
        <netElement id="north" length="200"><relation ref="to_north"/><relation ref="across"/></netElement>
        <netElement id="south"/>
        <netElement id="yard"><elementCollectionUnordered id="parts"><elementPart ref="north"/></elementCollectionUnordered></netElement>
      </netElements>
      <netRelations>
        <netRelation id="to_north" positionOnA="1" positionOnB="0" navigability="Both"><elementA ref="line"/><elementB ref="north"/></netRelation>
        <netRelation id="to_south" navigability="Both" positionOnA="1" positionOnB="0"><elementA ref="line"/><elementB ref="south"/></netRelation>
        <netRelation id="across" positionOnA="0" positionOnB="0" navigability="None"><elementA ref="north"/><elementB ref="south"/></netRelation>
      </netRelations>
    </topology>
    <functionalInfrastructure>
      <borders>
        <border id="west" isOpenEnd="true"><spotLocation id="west_at" netElementRef="line" pos="0"/></border>
      </borders>
      <bufferStops>
        <bufferStop id="stop_n"><spotLocation id="stop_n_at" netElementRef="north" pos="200"/></bufferStop>
        <bufferStop id="stop_s"><spotLocation id="stop_s_at" netElementRef="south" intrinsicCoord="1"/></bufferStop>
      </bufferStops>
      <signalsIS>
        <signalIS id="A"><spotLocation id="A_at" netElementRef="line" intrinsicCoord="0.5" applicationDirection="normal"/></signalIS>
        <signalIS id="P"><spotLocation id="P_at" netElementRef="north" pos="50" applicationDirection="reverse"/></signalIS>
      </signalsIS>
      <switchesIS>
        <switchIS id="W1" type="ordinarySwitch">
          <spotLocation id="W1_at" netElementRef="line" pos="400" applicationDirection="normal"/>
          <leftBranch netRelationRef="to_north"/>
          <rightBranch netRelationRef="to_south"/>
        </switchIS>
      </switchesIS>
      <trainDetectionElements>
        <trainDetectionElement id="D1"><spotLocation id="D1_at" netElementRef="line" pos="300"/></trainDetectionElement>
        <trainDetectionElement id="D2"><spotLocation id="D2_at" netElementRef="south" intrinsicCoord="0.5"/></trainDetectionElement>
      </trainDetectionElements>
    </functionalInfrastructure>
  </infrastructure>
  <interlocking>
    <assetsForIL id="assets">
      <tvdSections>
        <tvdSection id="points"><hasDemarcatingTraindetector ref="D1"/><hasDemarcatingTraindetector ref="D2"/></tvdSection>
        <tvdSection id="siding"><hasDemarcatingTraindetector ref="D2"/><hasDemarcatingBufferstop ref="stop_s"/></tvdSection>
      </tvdSections>
      <switchesIL><switchIL id="il_W1"><refersTo ref="W1"/></switchIL></switchesIL>
      <signalsIL><signalIL id="il_A"><refersTo ref="A"/></signalIL></signalsIL>
      <routes>
        <route id="A-north">
          <facingSwitchInPosition inPosition="left"><refersToSwitch ref="il_W1"/></facingSwitchInPosition>
          <hasTvdSection ref="points"/>
          <routeEntry><refersTo ref="il_A"/></routeEntry>
          <routeExit><refersTo ref="stop_n"/></routeExit>
        </route>
        <route id="A-south">
          <facingSwitchInPosition inPosition="right"><refersToSwitch ref="il_W1"/></facingSwitchInPosition>
          <hasTvdSection ref="points"/><hasTvdSection ref="siding"/>
          <routeEntry><refersTo ref="il_A"/></routeEntry>
          <routeExit><refersTo ref="stop_s"/></routeExit>
        </route>
      </routes>
    </assetsForIL>
  </interlocking>
</railML>
